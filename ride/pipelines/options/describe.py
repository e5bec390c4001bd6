"""The options of `ride describe`."""

from ride.pipelines.options.common import Dates


class DescribeOptions(Dates, total=False):
    """The days that are described. By default all."""
