"""The ``pylops-sc`` command: parse flags, call the library, print."""
