"""The agent that ships, on families of plants with noise, steps, jumps and wrong models."""

from dataclasses import replace

import numpy as np
import pytest
from plants import FAMILIES, PATIENT, PATTERNS, Plant, Trial, ours, plain_lqr, textbook

NOISE = 0.02


def quick_plants(family, count, error=0.0):
    """Return the first plants of a family whose loops settle within a short run."""
    plants = (Plant(family, seed, error) for seed in range(100, 200))
    return [plant for plant in plants if plant.settling <= 12][:count]


@pytest.mark.parametrize("error", [0.0, 0.3])
@pytest.mark.parametrize("family", FAMILIES)
def test_noise_moves_the_input_at_most_twice_as_much_as_under_lqr(family, error):
    for seed in (100, 101):
        plant, trial = Plant(family, seed, error), Trial(300, noise=NOISE)
        inputs, plain = (trial.run(plant, make(plant), seed)[1] for make in (ours, plain_lqr))
        assert inputs.std() <= 2 * plain.std()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_wrong_model_and_a_push_leave_no_offset(family):
    for plant in quick_plants(family, 2, error=0.3):
        steps = 60 + 16 * plant.settling
        clean = Trial(steps, setpoint=1, push=0.5)
        assert abs(clean.run(plant, plain_lqr(plant))[0][-1]) > 0.01
        assert np.abs(clean.run(plant, ours(plant))[0][-10:]).max() < 1e-3
        noisy = Trial(steps + 100, noise=NOISE, setpoint=1, push=0.5)
        errors, _, cost = noisy.run(plant, ours(plant))
        assert abs(errors[-100:].mean()) < NOISE
        costs = [noisy.run(plant, textbook(plant, NOISE, d))[2] for d in (0.003, 0.01, 0.03)]
        # A push passes for a jump at first, so a fast plant bears it for two steps and not one.
        assert cost < (2.0 if family == "fast" else 1.5) * np.median(costs)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_jump_is_answered_as_lqr_would(family):
    for plant in quick_plants(family, 2):
        for noise, tolerance in ((0.0, 1e-9), (NOISE, 5 * NOISE)):
            trial = Trial(80, noise=noise, jump=1)
            errors, plain = (trial.run(plant, make(plant))[0] for make in (ours, plain_lqr))
            assert errors == pytest.approx(plain, abs=tolerance)


@pytest.mark.parametrize("push", [1.5, -1.5])
@pytest.mark.parametrize("family", ["slow", "fast", "integrating", "partly_measured"])
def test_a_push_too_strong_to_hold_is_opposed_with_all_the_input(family, push):
    for plant in quick_plants(family, 2, error=0.3):
        control = ours(plant, limits={"u": [-plant.input_unit, plant.input_unit]})
        errors, inputs, _ = Trial(60 + 8 * plant.settling, push=push).run(plant, control)
        away = np.sign(push) * (inputs - push)[20:]  # the trial counts from the input needed
        assert (np.sign(push) * errors[22:] > 0).all()
        assert away.max() <= 1e-9
        assert away[-20:] == pytest.approx(-1, abs=1e-6)


def test_a_sensor_that_counts_in_steps_does_not_make_the_input_hunt():
    plant = next(p for seed in range(100, 200) if (p := Plant("slow", seed)).A.size == 1)
    trial = Trial(12 * plant.settling, setpoint=1.03, push=0.3, resolution=0.1)
    errors, inputs, _ = trial.run(plant, ours(plant))
    late = slice(-3 * plant.settling, None)
    assert np.abs(errors[late]).max() < 0.1
    assert inputs[late].std() < 0.1 * abs(plant.K.item())


@pytest.mark.parametrize("family", ["slow", "integrating", "unstable"])
def test_without_offset_free_the_agent_is_plain_lqr(family):
    plant, trial = Plant(family, 100), Trial(100, setpoint=1, push=0.5)
    inputs = trial.run(plant, ours(plant, offset_free=False))[1]
    assert inputs == pytest.approx(trial.run(plant, plain_lqr(plant))[1], abs=1e-9)


def test_sensor_noise_calms_the_input_under_noise_that_looks_like_a_disturbance():
    plant = Plant("slow", 2)
    swell = NOISE * np.sin(np.arange(300) / 5)

    def spread(control):
        def swollen(step, reading, *rest):
            return control(step, reading + swell[step], *rest)

        return Trial(len(swell)).run(plant, swollen)[1].std()

    told = ours(plant, sensor_noise={"x0": 2 * NOISE * plant.state_unit[0]})
    assert spread(told) < 2 * spread(plain_lqr(plant)) < spread(ours(plant))


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("family", FAMILIES)
def test_slow_missing_and_coarse_readings_leave_no_offset_at_a_textbook_cost(family, pattern):
    plants = (Plant(family, seed, error=0.15) for seed in range(100, 200))
    plant = next(p for p in plants if 4 <= p.settling <= 20 or family == "fast")
    trial = Trial(200 + 12 * plant.settling, NOISE, setpoint=1, push=0.5, **PATTERNS[pattern])
    errors, _, cost = trial.run(plant, ours(plant, sensor_timeout=PATIENT))
    assert abs(errors[-100:].mean()) < max(NOISE, trial.resolution / 2)
    told = replace(trial, held=False)  # the textbook filter is told which readings are new
    costs = [told.run(plant, textbook(plant, NOISE, drift))[2] for drift in (0.003, 0.01, 0.03)]
    # A fast plant settles between readings, so there it pays to be told where the push enters.
    assert cost < (8.0 if family == "fast" else 1.5) * np.median(costs)
