# Two robots meet in a passage where they almost fit side by side. Both arrive within 30 s.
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
  x: [-3.5, 3.5]
  y: [-2, 2]
  obstacles:
  - polygon:
    - [-1.0, 0.45]
    - [1.0, 0.45]
    - [1.0, 2]
    - [-1.0, 2]
  - polygon:
    - [-1.0, -2]
    - [1.0, -2]
    - [1.0, -0.45]
    - [-1.0, -0.45]
agents:
  a:
    model: base
    initial: {x: -1.7, y: 0.1, heading: 0}
    setpoint: {x: 2, y: 0}
  b:
    model: base
    initial: {x: 1.9, y: -0.2, heading: 3.14}
    setpoint: {x: -2, y: 0}
simulation: {steps: 1200}
