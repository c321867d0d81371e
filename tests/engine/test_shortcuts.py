import gc

import pytest
from numba.core.compiler import Flags

from shimengine.shortcuts import quicker_compiler


def test_the_compiler_sees_the_same_flags_and_is_left_as_it_was():
    flags = Flags()
    flags.nrt, flags.error_model = True, "numpy"
    expected, before = flags.values(), (Flags.values, gc.get_threshold())
    with pytest.raises(ZeroDivisionError), quicker_compiler(), quicker_compiler():
        assert Flags.values is not before[0]
        assert flags.values() == expected != Flags().values()
        raise ZeroDivisionError
    assert (Flags.values, gc.get_threshold()) == before
