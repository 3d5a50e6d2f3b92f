"""One step of all the processes, and the ledger of their accounts."""
