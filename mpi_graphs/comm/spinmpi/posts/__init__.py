"""Messages that nobody waits for, and the refutable barrier, on the board. SpinMPI has neither, so this is our design.

A core's `Mailbox` runs the protocol. Whenever its next step depends on other cores, it yields a request. The
`Timekeeper` answers those in order of virtual time, and a carrier takes requests, answers and letters between them.
"""
