"""All that deals with numba itself: decorators, the cache, linking and vector instructions."""
