"""Works out a first scenario for a user's robot."""
