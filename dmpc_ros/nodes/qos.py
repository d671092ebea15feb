"""QoS profiles. Publishers offer strong QoS and subscribers request weak, so that any peer matches.

A reliable reader holds back every later message until a lost one is resent, which takes Fast DDS
up to three seconds. So data that goes stale within a step is read best effort.
"""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

RELIABLE = QoSProfile(depth=10)
BEST_EFFORT = QoSProfile(depth=16, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)

# Many publishers may share a driver's topic, each with a part of the joints.
SENSOR = QoSProfile(depth=128, reliability=ReliabilityPolicy.BEST_EFFORT)

# For the topics that all guests of an agent, or all agents, publish on.
FAN_IN = QoSProfile(depth=512, reliability=ReliabilityPolicy.BEST_EFFORT)

# As a map server and tf's static broadcasters publish: once, for whoever comes later too.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STATIC_FRAMES = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# Transient local, so that a standby plant that starts late still gets a run's first steps.
REPLAYED = QoSProfile(depth=16, durability=DurabilityPolicy.TRANSIENT_LOCAL)
