"""The NetworkX backend "multires". NetworkX imports this file, so it must stay empty."""
