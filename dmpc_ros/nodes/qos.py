"""Quality of service. Publishers offer much and subscribers ask little, so that any peer matches.

A reliable reader holds back every later message until a lost one is resent, which takes Fast DDS
up to three seconds. So whatever goes stale within a step is read best effort.
"""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

RELIABLE = QoSProfile(depth=10)
BEST_EFFORT = QoSProfile(depth=16, reliability=ReliabilityPolicy.BEST_EFFORT)

# Many publishers may share a driver's topic, each with a part of the joints.
SENSOR = QoSProfile(depth=128, reliability=ReliabilityPolicy.BEST_EFFORT)

# For the topics that all guests of an agent, or all agents, publish on.
CROWDED = QoSProfile(depth=512, reliability=ReliabilityPolicy.BEST_EFFORT)

# For a second plant, which must see a run from its first step even if it finds the run late.
REPLAYED = QoSProfile(depth=16, durability=DurabilityPolicy.TRANSIENT_LOCAL)
