import signal

import pytest


@pytest.fixture(autouse=True)
def heed_ctrl_c():
    """A shell starts a background job with the signal ignored, and Python then installs no handler."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)
