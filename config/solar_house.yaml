# A house with panels, a battery and a car, over one summer day. kW, kWh, A and dollars. All is
# made up. The grid takes at most 3 kW, and gives at most 3 kW. With `offsets`, the battery and
# the car make room for the sun's surplus, and the panels and the battery for the car.
version: 1
period: 1800
horizon: 24

signals:
  sun:  # what the panels could give
    values: {"00:00": 0, "06:00": 0, "09:00": 4.5, "11:00": 7, "13:00": 7.5, "16:00": 4, "20:00": 0}
    between: linear
  tariff: &tariff  # dollars per kWh, bought or sold, times the half hour of a step
    values: {"00:00": 0.14, "08:00": 0.08, "17:00": 0.30, "22:00": 0.14}
    scale: 0.5
  income: {<<: *tariff, scale: -0.5}
  per_amp: {<<: *tariff, scale: 0.115}  # at 230 V
  plugged: {values: {"00:00": 0, "09:00": 16, "18:00": 0}}
  needed: {values: {"00:00": 0, "18:00": 40}}  # in the car, when it leaves

models:
  panels:
    time: discrete
    states: [last]
    inputs: [solar]
    A: [[0]]
    B: [[1]]
    limits: {solar: [0, sun]}
    cost: {price: {solar: income}}
    uses: {grid: {solar: -1}}
    fail_safe: {solar: 0}
  battery:
    time: discrete
    states: [stored]
    inputs: [charge]
    A: [[1]]
    B: [[0.5]]
    limits: {stored: [0, 12], charge: [-4, 4]}
    cost: {R: 0.001, price: {charge: tariff}}  # R stands for wear
    uses: {grid: {charge: 1}}
    fail_safe: {charge: 0}
    offset_free: false
  car:
    time: discrete
    states: [in_car]
    inputs: [amps]
    A: [[1]]
    B: [[0.115]]
    levels: {amps: [0, [6, 16]]}
    min_run: {amps: 2}
    limits: {in_car: [0, 50], amps: [0, plugged]}
    soft_limits: {in_car: {min: needed, weight: 0.5}}
    cost: {price: {amps: per_amp}}
    uses: {grid: {amps: 0.23}}
    fail_safe: {amps: 0}
    offset_free: false

shared_limits:
  grid: {min: -3, max: 3, offsets: true}  # positive while the house buys

agents:
  panels: {model: panels}
  battery: {model: battery, initial: {stored: 2}}
  car: {model: car, initial: {in_car: 22}}

network: auto

simulation:
  start: 2026-06-17 00:00
  steps: 48
  speed: 1800  # `dmpc run` takes a second for each step
