import numpy as np
import pytest

from simengine.forecast.sums import sum_in_order, sum_over_smoothers

# Each 1 that is added to 2^53 is rounded away. Added to each other first, they would count.
TERMS = np.array([2.0**53] + [1.0] * 22 + [-(2.0**52)])


@pytest.mark.parametrize("items", [1, 3])
def test_terms_are_added_from_first_to_last_for_any_number_of_items(items):
    values = np.tile(TERMS[:, None], items)
    assert sum_in_order(values).tolist() == [2**52] * items
    assert sum_over_smoothers(values.reshape(4, 6, items)).tolist() == [2**52] * items
