"""The families of elements, each behind the interface in ``family``. Internal."""
