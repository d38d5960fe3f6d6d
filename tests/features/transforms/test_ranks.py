import pytest
import torch

from glasswave.features.transforms.ranks import ranked

VALUES = torch.tensor([[3.0, 1.0, 2.0, 9.0], [0.0, -4.0, 7.0, 5.0]])
RANKS = torch.tensor([0, 2])
EXPECTED = [[1.0, 3.0], [-4.0, 5.0]]


def test_ranks_and_their_gradient():
    values = VALUES.clone().requires_grad_()
    found = ranked(values, RANKS)
    found.sum().backward()
    assert found.tolist() == EXPECTED
    assert values.grad.tolist() == [[1, 1, 0, 0], [0, 1, 0, 1]]


@pytest.mark.filterwarnings("ignore:.*torch.jit")
@torch.no_grad()
def test_ranks_without_gradients_also_when_mapped_or_traced():
    assert ranked(VALUES, RANKS).tolist() == EXPECTED
    assert torch.vmap(lambda row: ranked(row, RANKS))(VALUES).tolist() == EXPECTED
    assert torch.jit.trace(ranked, (0 * VALUES, RANKS))(VALUES, RANKS).tolist() == EXPECTED
