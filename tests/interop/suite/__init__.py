"""Checks of pwsgw against ASN.1 compilers, dissectors and SCTP stacks that are not its own."""
