# A robot turns slowly on an open floor. Nothing is in its way, so it says nothing.
version: 1
period: 0.1
horizon: 15
models:
  base:
    drive: differential
    radius: 0.17
    margin: 0.05
    limits:
      speed: [0, 0.3]
      turn_rate: 0.5
    rate_limits: {speed: 0.09}
agents:
  a:
    model: base
    initial: {x: 0, y: 0, heading: 0}
    setpoint: {x: -2, y: 0}
simulation: {steps: 60}
