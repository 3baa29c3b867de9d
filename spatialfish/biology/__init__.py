"""Life history, habitat, recruitment, larvae and migration."""
