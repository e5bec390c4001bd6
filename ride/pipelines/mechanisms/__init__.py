"""The rules that set prices. Each is one `Mechanism`, listed in `ride.pipelines.options.mechanism_table`."""
