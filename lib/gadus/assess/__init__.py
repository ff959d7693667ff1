"""What `gadus assess` does: files in, a checked ADAPT assessment out. Not a public interface."""
