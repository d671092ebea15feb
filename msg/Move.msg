# One round of a robot, to all its neighbours. Safe to lose, repeat or reorder.
# Robots are numbered in the order of the file. A greeting has step -1.

string sender        # the robot's name
uint64 fingerprint   # of the contract; a message with another one is dropped
uint64[] contract    # hashes of the contract's parts, to tell where two differ
int64 step
uint32 round         # from 0 within the step
bool settled         # the sender needs no answer
string frame         # the frame_id of its poses, if it has one

# Advice near walls: its trip, and on a network that is not complete those of the others too.
# Each has: the robot; the step; the trip's number; its kind (0 by prices, 1 timed, 2 without a
# route yet, 3 does not make way); the samples passed; 1 if it will make way at its end; radius and
# margin; x and y; the goal's x and y; four numbers of rank; the number of corners; and x, y and
# time of each corner.
float64[] trips

# Advice on open floor.
float64[] plan       # x and y now and at each stage; empty if it trades no prices
float64 reach        # its radius and margin
float64 priority
bool parked          # it is at its goal
uint8[] near         # the robots whose gaps to it have a price
float64[] price      # for each of those, one for each stage

# The promise: the newest request that the sender knows of each robot.
# Five numbers for each robot, one kind after another: the start that made the request, or 0 for
# none; the request's number; and as bits, the robots that have vouched for it, those that have
# heard of that start, and those that did so with a whole table.
uint64[] words
# For each robot: how far its request reaches in 24 directions, anticlockwise from x; and the same
# for what it is confined to without approval.
float64[] regions
