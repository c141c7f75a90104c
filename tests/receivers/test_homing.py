"""The bisection behind the menu `pointer`, with no desktop."""

import random

import pytest

from bci_online.receivers.homing import LEAST_STEP, STEPS, Homing

SCREEN = ((0, 1919), (0, 1079))


def towards(target, place):
    """What a person picks for the 40-pixel button around `target`."""
    way = tuple((at < to - 20) - (at >= to + 20) for to, at in zip(target, place, strict=True))
    return next((command for command, each in STEPS.items() if each == way), "click")


@pytest.mark.parametrize("screen", [SCREEN, ((-1920, -1), (-300, 779))])
def test_seven_steps_reach_any_button_from_anywhere_even_with_slips_taken_back(screen):
    chance, homing = random.Random(0), Homing()

    def anywhere(margin):
        spans = [(low + margin, high - margin) for low, high in screen]
        return tuple(chance.choice([*span, chance.randint(*span)]) for span in spans)

    for _ in range(3000):
        place, target = anywhere(0), anywhere(20)
        homing.afresh()
        for _ in range(7):
            visited = [place]
            for slip in chance.choices(list(STEPS), k=chance.choice([0, 0, 1, 9])):
                visited.append(place := homing.step(slip, place, screen))
                assert all(low <= at <= high for at, (low, high) in zip(place, screen, strict=True))
            for before in reversed(visited[:-1]):
                place = homing.back(place)
                assert place == before
            if (command := towards(target, place)) != "click":
                place = homing.step(command, place, screen)
        assert towards(target, place) == "click"


def test_steps_never_stall_so_a_target_that_was_ruled_out_is_reached():
    homing = Homing()
    assert homing.back((5, 5)) == (5, 5)
    place = homing.step("point_left", (1000, 7), SCREEN)
    while place[0] < 1919:
        before, place = place, homing.step("point_right", place, SCREEN)
        assert place[0] >= min(before[0] + LEAST_STEP, 1919) and place[1] == 7
    assert homing.step("point_right", place, SCREEN) == (1919, 7)


@pytest.mark.parametrize(
    ("landed", "found", "then"), [(500, 502, 751), (500, 519, 1219), (600, 600, 800)]
)
def test_a_hand_on_the_mouse_opens_the_screen_but_no_tremor_or_gap_does(landed, found, then):
    homing = Homing()
    assert homing.step("point_left", (1000, 0), SCREEN) == (500, 0)
    homing.landed((landed, 0))
    assert homing.step("point_right", (found, 0), SCREEN) == (then, 0)
