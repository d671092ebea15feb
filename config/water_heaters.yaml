# Eight water heaters behind a fuse of 11 kW, over one day. °C, kW and dollars. All is made up.
# Each is on or off, and larger than an equal share of the fuse, so they must take turns.
# They heat while power is cheap, ahead of the showers of the morning and the evening.
version: 1
period: 900
horizon: 24

signals:
  tariff:  # dollars per kWh, times the quarter hour of a step
    values: {"00:00": 0.10, "06:00": 0.20, "16:00": 0.35, "21:00": 0.10}
    scale: 0.25
  draw:  # the heat that leaves with the hot water, in kW
    values: {"00:00": 0, "06:30": 4, "07:30": 0.2, "18:00": 2, "20:00": 0.2}

models:
  heater:  # 200 litres, in a room at 20 °C
    time: continuous
    states: [water]
    inputs: [heat]
    disturbances: [draw]
    A: [[-2.4e-6]]
    B: [[1.2e-3]]
    E: [[-1.2e-3]]
    operating_point: {water: 20}
    levels: {heat: [0, 3]}
    min_run: {heat: 2}
    min_rest: {heat: 2}
    soft_limits: {water: {min: 50, max: 75, weight: 0.05}}
    cost: {price: {heat: tariff}}
    uses: {fuse: {heat: 1}}
    fail_safe: {heat: 0}

shared_limits:
  fuse: {max: 11}

x-relay: &relay  # for --no-plant; the topics lie in each agent's namespace
  state: {type: sensor_msgs/msg/Temperature, topic: temperature, fields: {water: temperature}}
  command: {type: std_msgs/msg/Bool, topic: relay}

x-late: &late
  draw: {values: {"00:00": 0, "08:00": 4, "09:00": 0.2, "20:00": 3, "21:30": 0.2}}

x-small: &small {model: heater, levels: {heat: [0, 2]}, io: *relay}
x-large: &large  # 300 litres, for a family
  model: heater
  levels: {heat: [0, 4.5]}
  B: [[8.0e-4]]
  E: [[-8.0e-4]]
  signals:
    draw: {values: {"00:00": 0, "06:00": 4, "07:30": 0.3, "17:30": 3, "20:00": 0.3}}
  io: *relay

agents:
  flat_1: {model: heater, initial: {water: 52}, io: *relay}
  flat_2: {model: heater, initial: {water: 56}, io: *relay}
  flat_3: {model: heater, initial: {water: 51}, io: *relay, signals: *late}
  flat_4: {model: heater, initial: {water: 58}, io: *relay, signals: *late}
  flat_5: {<<: *small, initial: {water: 54}}
  flat_6: {<<: *small, initial: {water: 51}, signals: *late}
  flat_7: {<<: *large, initial: {water: 53}}
  flat_8: {<<: *large, initial: {water: 57}}

network: auto

simulation:
  start: 2026-01-14 00:00
  steps: 96
  speed: 900  # `dmpc run` takes a second for each step
