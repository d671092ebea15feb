# Eight robots carry goods between racks and a packing room, and get new goals as they go.
# The aisles and the door are 0.9 m wide, which is one lane.
version: 1
period: 0.1
horizon: 15

models:
  carrier:
    drive: differential
    radius: 0.22
    margin: 0.04
    limits: {speed: [-0.4, 1.0], turn_rate: 2.5}
    rate_limits: {speed: 0.2, turn_rate: 0.8}

floor: {map: maps/warehouse.yaml}

agents:
  robot_1: {model: carrier, initial: {x: 1.4, y: 1.6, heading: 0}, setpoint: {x: 8.5, y: 1.4}}
  robot_2: {model: carrier, initial: {x: 1.4, y: 3.8, heading: 0}, setpoint: {x: 12, y: 3.2}}
  robot_3: {model: carrier, initial: {x: 1.4, y: 6.2, heading: 0}, setpoint: {x: 8, y: 6.8}}
  robot_4: {model: carrier, initial: {x: 1.4, y: 8.4, heading: 0}, setpoint: {x: 12.5, y: 8.6}}
  robot_5: {model: carrier, initial: {x: 15.2, y: 2.3, heading: 3.14}, setpoint: {x: 7.5, y: 3.2}}
  robot_6: {model: carrier, initial: {x: 15.2, y: 4.1, heading: 3.14}, setpoint: {x: 1.4, y: 2.7}}
  robot_7: {model: carrier, initial: {x: 15.2, y: 5.9, heading: 3.14}, setpoint: {x: 1.4, y: 7.3}}
  robot_8: {model: carrier, initial: {x: 15.2, y: 7.7, heading: 3.14}, setpoint: {x: 9, y: 8.6}}

simulation:
  steps: 900
  events:
    - {step: 180, agent: robot_5, setpoint: {x: 1.4, y: 3.8}}
    - {step: 200, agent: robot_8, setpoint: {x: 1.4, y: 8.4}}
    - {step: 220, agent: robot_1, setpoint: {x: 1.4, y: 1.6}}
    - {step: 240, agent: robot_3, setpoint: {x: 1.4, y: 6.2}}
    - {step: 260, agent: robot_2, setpoint: {x: 11.5, y: 6.8}}
    - {step: 280, agent: robot_4, setpoint: {x: 13, y: 1.4}}
    - {step: 300, agent: robot_6, setpoint: {x: 8, y: 5.0}}
    - {step: 320, agent: robot_7, setpoint: {x: 12.5, y: 5.0}}
    - {step: 450, agent: robot_5, setpoint: {x: 7.5, y: 8.6}}
    - {step: 470, agent: robot_8, setpoint: {x: 8.5, y: 3.2}}
    - {step: 490, agent: robot_1, setpoint: {x: 11.5, y: 8.6}}
    - {step: 510, agent: robot_3, setpoint: {x: 11.5, y: 1.4}}
    - {step: 530, agent: robot_2, setpoint: {x: 1.4, y: 2.7}}
    - {step: 550, agent: robot_4, setpoint: {x: 1.4, y: 7.3}}
    - {step: 570, agent: robot_6, setpoint: {x: 15.2, y: 4.1}}
    - {step: 590, agent: robot_7, setpoint: {x: 15.2, y: 5.9}}
