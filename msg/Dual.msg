# One round of trading, from an agent to all its neighbours. Safe to lose, repeat or reorder.
#
# A "row" is one side of a shared limit, divided by its headroom. A block holds one number
# for each stage of the horizon and each row that the sender carries, stage by stage.
# Per-link fields follow the sender's neighbours in the order of the scenario's agents.
# Before a simulated run, neighbours greet each other with step -1, start 0 and no blocks.

string sender        # the agent's name
uint64 fingerprint   # of the scenario; a message with another one is dropped
uint64 start         # names this start of the sender; a later start has a larger number
int64 step           # the step of stage 0
uint32 round         # from 0 within the step
bool settled         # the sender needs no answer
bool trading         # false while the sender holds after a restart
bool gave_up         # some agent has given up its terminal set in this step, so all do

float64[] price      # lambda: one block
float64[] flow       # gamma: what the sender should get over each link; one block per link
float64[] given      # the total that the sender has given; one block per link
float64[] seen       # the largest total that it has seen given to it; one block per link
float64[] need       # what more the sender could use: one block in the last rounds, else empty

uint64[] peer_start  # per link: the neighbour's latest start that the sender has heard, or 0
bool[] intact        # per link: false while the sender has lost that link's totals

float64[] curvature  # in a fleet with linear costs, the size of Theta for each row, or 0; else empty
