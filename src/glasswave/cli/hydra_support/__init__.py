"""The way from a command's words through Hydra to a training job."""
