# One round of trading, from an agent to all its neighbours. Safe to lose, repeat or reorder.
#
# A "row" is one side of a shared limit, divided by its headroom. A block holds one number
# for each stage of the horizon and each row that the sender carries, stage by stage.
# Per-link fields follow `links`: the members in the contract's order, and then the guests.
# A greeting has step -1 and no price, flow or totals.

string sender        # the agent's name
uint64 fingerprint   # of the contract; a message with another one is dropped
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

float64[] curvature  # per row: the size of Theta, which is how far the use moves with the price; a guess of it, or 0

string[] links       # the neighbour on each link; a guest has a link for each of its starts
uint32[] rows        # the sender's rows, as numbers among the contract's
float64[] unit       # per row: the physical use that counts as 1 in this message
uint64[] contract    # hashes of the contract's parts, to tell where two differ

uint64 theta_id      # names the sender's Theta; 0 if its cost is linear
float64[] theta      # blocks d, f1, f2, ... with Theta = diag(d) + sum f f'; empty once all have it
uint64[] peer_theta  # per link: the theta_id of the neighbour's Theta that the sender has, or 0

bool leaving         # the sender is a guest that stops, and these totals are its last

float64[] slope      # one block: the use per unit of price that the sender's step sizes are made for, or 0

float64[] bids       # empty, except in a step's auction among plants that switch: the bidders heard, and bids that a neighbour lacks; see agent/auction/bid.py
