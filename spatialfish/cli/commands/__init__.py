"""One module for each command. Heavy imports wait inside it, so that help is instant."""
