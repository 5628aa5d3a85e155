"""The specialised models, solved on stored data. They advise, and the plan governs."""
