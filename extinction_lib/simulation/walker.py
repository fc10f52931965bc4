"""A *walker* is one run of a model, held as a row of floats.

The row begins with the fields below. Then comes the *state*: the counts, the value of each
environment, and the time at which the rates were last computed. Last is the *memory*, which holds
what the algorithm has drawn ahead. A walker can thus be stopped, and go on as though it had not.
"""

CLOCK = 0  # the time of the last event
FRESH = 1  # 1 until the walker has drawn its first waiting time
ORDER = 2  # the order parameter: -inf once the end holds, and inf once ``before`` does
LOW = 3  # the walker stops when the order parameter falls to this
HIGH = 4  # or rises to this
LOWEST = 5  # the lowest order parameter so far
EVENTS = 6
OUTPUT = 7  # how many of the output times have been recorded
OUTCOME = 8
STATE = 9

# The outcomes: why a walker has stopped.
RUNNING = 0  # it has not, or only because its share of the work is spent
TIME_UP = 1
FELL = 2  # to LOW, or to the end
ROSE = 3  # to HIGH, or to ``before``
STUCK = 4  # no reaction can ever happen again
FAULT = 5  # a rate is negative or not finite, or would take a count below zero

ANY = -1  # in place of the last reaction to fire, when any rate may have changed
