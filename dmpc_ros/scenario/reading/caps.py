"""The largest scenario that is accepted. Each cap is checked before the work that it bounds."""

FILE_BYTES = 8_000_000
NESTING = 32
TEXT_LENGTH = 1_000  # characters in one key or value
NAME_LENGTH = 100
WRITTEN_VALUES = 300_000  # keys, values, lists and maps in the file
EXPANDED_VALUES = 2_000_000  # the same, with each alias counted as a copy
MODEL_VALUES = 2_000_000  # in all distinct models; an agent that replaces a key has its own
AGENTS = 10_000
LINKS = 50_000
GUESTS = 128  # guests of one member
HOSTS = 16  # members that one guest joins
ROBOTS = 64
OBSTACLES = 100
CORNERS = 32  # of one obstacle
MAP_SIDE = 4_000  # cells
METRES = 1e7  # magnitude of a coordinate on a floor
HORIZON = 1_000
VARIABLES = 200  # states and inputs of one model
SWITCHING_INPUTS = 8  # of one model
LEVELS = 256  # of one input
PROBLEM_SIZE = 4_000  # horizon × one model's variables, and horizon × sides of shared limits
FLEET_SIZE = 1_000_000_000  # the squares of both `PROBLEM_SIZE` products, summed over the agents
FORECAST_VALUES = 100_000
FORECAST_SIZE = 1e30  # magnitude of each value, time and interval in a forecast
TABLE_BYTES = 100_000_000  # in a signal's CSV file
TABLE_LINES = 2_000_000  # a year of minutes has 525,600
