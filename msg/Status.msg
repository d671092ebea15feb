# An agent's account of one step, in physical units.

uint8 MODE_CONTROL=0  # in every other mode the command is fail_safe, or else the operating point
uint8 MODE_WAITING=1  # no measurement yet, or no value of a signal
uint8 MODE_HOLD=2     # restarted, and earlier gifts may still be in use
uint8 MODE_STALE=3    # the sensor is silent or sends NaN
uint8 MODE_FAILED=4   # no solve succeeded, or a shared limit lies below what the fail-safes use

uint8 STOP_SETTLED=0
uint8 STOP_MAX_ROUNDS=1
uint8 STOP_DEADLINE=2

std_msgs/Header header  # stamped with real time
int64 step
uint8 mode
uint8 stop              # why the rounds ended
uint32 rounds           # rounds of exchange in this step
float64 solve_time      # seconds of computing in this step
uint32 deadline_misses  # steps since the start whose command left too late

float64[] state         # the estimate that the plan starts from
float64[] target        # the steady state aimed at: states, then inputs
float64[] command       # the inputs sent
float64 cost            # the stage cost of this state and command

string[] limits         # the shared limits that the agent uses or relays; the next four follow it
float64[] price         # cost per unit of use, at the first step that inputs move; negative when a lower limit binds
float64[] usage         # the agent's own use
float64[] share_min     # the least that it may use; -inf without a lower limit
float64[] share_max     # the most that it may use; inf without an upper limit

float64[] plan_states   # horizon + 1 predicted states, one after another
float64[] plan_inputs   # horizon planned inputs, one after another

string[] yielded        # of "terminal set", "state limits", "rate limits", "share", "min_run", "min_rest"
                        # and "shared limit below fail_safe";
                        # remarks follow, each after "note: ": a robot's, or that the rounds have not settled
bool target_unreachable # the set-point is out of reach, so the agent aims at the nearest
string[] silent         # neighbours not heard in this step
uint32 dropped          # bad messages dropped since the start
string[] duplicates     # names that two running agents have
