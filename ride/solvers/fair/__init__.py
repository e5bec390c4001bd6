"""Revenue with fair pay, after Zhao, Chen, Zhang and Zhou, "Dynamic Car Dispatching and Pricing"."""
