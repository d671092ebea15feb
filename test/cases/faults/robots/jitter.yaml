# Two parked robots with 2 cm of noise on their poses. They send no command but 0.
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
agents:
  a:
    model: base
    initial: {x: 0, y: 0, heading: 0}
  b:
    model: base
    initial: {x: 2, y: 0, heading: 0}
simulation:
  steps: 600
  noise: {x: 0.02, y: 0.02, heading: 0.02}
