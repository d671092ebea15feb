# A lone robot whose way leads close past the corners of obstacles. It arrives in about 60 s.
version: 1
period: 0.1
horizon: 15
models:
  base:
    drive: differential
    radius: 0.22
    margin: 0.03
    limits:
      speed: [-0.35, 0.5]
      turn_rate: 1.9
    rate_limits: {speed: 0.25}
floor:
  obstacles:
  - polygon:
    - [26.0, 8.0]
    - [27.0, 8.0]
    - [27.0, 10.0]
    - [26.0, 10.0]
  - polygon:
    - [13.0, 11.0]
    - [14.0, 11.0]
    - [14.0, 13.0]
    - [13.0, 13.0]
  - polygon:
    - [8.0, 14.0]
    - [9.0, 14.0]
    - [9.0, 16.0]
    - [8.0, 16.0]
  - polygon:
    - [20.0, 11.0]
    - [21.0, 11.0]
    - [21.0, 12.0]
    - [20.0, 12.0]
agents:
  a:
    model: base
    initial: {x: 29.5, y: 9.5, heading: 0}
    setpoint: {x: 1.5, y: 16.5}
simulation: {steps: 700}
