"""Speed and memory, each figure beside a peer or a baseline from the same run."""
