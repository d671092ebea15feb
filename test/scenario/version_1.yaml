# Every key of version 1. Later releases must read this file as it stands, so never edit it.
version: 1
period: 0.5
horizon: 10
terminal_set: false

x-weights: &weights {Q: [4, 0], R: 0.5}

models:
  cart:
    time: continuous
    states: [x, v]
    inputs: [force]
    A: [[0, 1], [0, 0]]
    B: [[0], [2]]
    limits: {x: [-5, .inf], v: [null, 3], force: [-1, 1]}
    rate_limits: {force: 0.25}
    cost:
      <<: *weights
      terms:
        - {type: power, of: v, weight: 2, exponent: 4, scale: 0.5}
        - {type: log_cosh, of: force, weight: 3}
    uses: {span: {x: -1}}
    measured: [x]
  tank:
    time: discrete
    states: [h1, h2]
    inputs: [q]
    A: [[0.875, 0.125], [0.125, 0.8047]]
    B: [0.3, 0.0]
    operating_point: {h1: 1.0, h2: 0.64, q: 0.3}
    limits: {h1: [0.0, 2.0], q: [0.0, 0.6]}
    cost: {Q: 10, R: 1, P: [[31.7459, 9.83], [9.83, 56.3415]]}
    uses: {inflow: {q: 1.5}}
    fail_safe: {q: 0.1}

shared_limits:
  inflow: {max: 2.0, min: 0.25}
  span: {min: -4}

agents:
  cart_1:
    model: cart
    initial: {x: -6}
    setpoint: {x: 2}
    io:
      state: {type: nav_msgs/msg/Odometry, topic: odom, fields: {x: pose.pose.position.x}}
      command: {type: geometry_msgs/Twist, topic: /cart/cmd_vel, fields: {force: linear.x}}
  tank_1:
    model: tank
    setpoint: {q: 0.35}
    io:
      state: {type: sensor_msgs/msg/JointState, topic: /rig/joint_states}
  tank_2:
    model: tank
    B: [[0.2], [0.1]]
    limits: {q: [0.0, 0.5]}
    fail_safe: null
    initial: {h1: 0.5, h2: 0.25}

network:
  - [cart_1, tank_1]
  - [tank_1, tank_2, 2.5]

solver: {method: admm, qp: osqp, epsilon: 1e-3, max_rounds: 20, alpha: 0.2, beta: 0.1, rho: null}

simulation:
  steps: 60
  plant: linear
  seed: 7
  noise: {x: 0.01, h2: 0.002}
  loss: 0.1
  delay: 0.02
  speed: 4
  events:
    - {step: 10, agent: tank_1, setpoint: {h2: 0.7}}
    - {step: 20, agent: tank_2, disturbance: {h1: -0.02}}
    - {step: 5, crash: tank_2}
    - {step: 15, restart: tank_2}
    - {step: 5, cut: [tank_1, cart_1]}
    - {step: 25, mend: [cart_1, tank_1]}
