import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.motion import MOST, TICK_SECONDS, UNITS, Limits, Wheels, size_of
from bci_online.selection.board import load_menu
from bci_online.selection.moves import Act, Move

MOVES = load_menu("wheelchair").options
LIMITS = st.builds(Limits, *(st.floats(each / 6, MOST * each) for each in vars(Limits()).values()))


@given(st.sampled_from(MOVES), LIMITS)
def test_a_move_has_its_size_at_any_limits_within_the_time_of_its_command(option, limits):
    move, wheels = Move(Act(option.does, size=option.size), 1.5, limits), Wheels(limits)
    while move.seconds < move.length - TICK_SECONDS:
        wheels.follow(option.does, 1, size_of(option.does, move.size), TICK_SECONDS)
        move.goes_on(TICK_SECONDS, -1)
        gone = abs(getattr(wheels, UNITS[option.does]))
        assert move.gone <= gone + 0.002  # so an undo goes no further
    assert gone == pytest.approx(option.size, abs=0.002) and wheels.speed == wheels.turn == 0


def test_no_bundled_move_goes_over_a_metre_and_a_half():
    assert all(each.size for each in MOVES) and max(each.metres or 0 for each in MOVES) == 1.5


@pytest.mark.parametrize(
    "move", [{}, {"degrees": 90}, {"metres": "far"}, {"metres": math.nan}, [1]]
)
def test_a_size_that_cannot_be_read_moves_nothing(move):
    assert size_of("forward", move) == 0 and size_of("forward", None) == math.inf
