"""The one adapter through which Pyomo models reach HiGHS.

Pyomo compiles a model to matrices, which are solved in a worker process. The worker can be ended
when HiGHS overruns its time limit, keeps HiGHS's thread pool and stray output away from the
caller, and hands over every plan as it is found.
"""
