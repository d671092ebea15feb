# A robot is parked at a wall, on the straight way of another, which passes in about 15 s.
version: 1
period: 0.1
horizon: 15
models:
  base:
    drive: differential
    radius: 0.17
    margin: 0.05
    limits:
      speed: [-0.15, 0.3]
      turn_rate: 1.9
    rate_limits: {speed: 0.09}
floor:
  x: [-3, 3]
  y: [0, 3]
agents:
  docked:
    model: base
    initial: {x: 0, y: 0.25, heading: -1.57}
    priority: 1000
  passer:
    model: base
    initial: {x: -2, y: 0.4, heading: 0}
    setpoint: {x: 2, y: 0.4}
simulation: {steps: 400}
