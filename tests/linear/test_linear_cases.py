import pytest

from support import check_case, reference_cases


@pytest.mark.parametrize("case", reference_cases("linear") + reference_cases("hardware"))
def test_reference_case(case):
    check_case(case)
