"""Messages that nobody waits for, and the refutable barrier, on the board. SpinMPI has neither, so this is our design.

All of it can be compiled, together with a vertex program's handlers.
`state` has the arrays, `events` the scheduler's inner loop, and `steps` a core's side of the protocol. `loop` calls a
kernel and carries its messages to other ranks. `mailbox` offers all this to a program in Python.
"""
