"""The constants of an asynchronous run. It has no clock: its unit of time is one result for each worker."""

OVERDUE = 2  # a needed point that is out for so long goes out again; one in eight takes that long by chance
MOST_COPIES = 3  # of a needed point; with more, one that hangs the program would in time take every worker
LOST = 12  # when all its copies are out for so long, the method is told that it failed
NOT_AWAITED = 6  # after so long its worker is no longer counted, and the budget's end does not wait for it

KEPT_OTHERS = 4  # late results for each worker that wait for a method to take them
WORKERS_FOR_A_POINT = 12  # an ask gets at least one point for so many workers, so that most need no ask of their own
