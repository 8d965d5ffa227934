"""What a cash-flow model must offer, and how its paths become estimates."""
