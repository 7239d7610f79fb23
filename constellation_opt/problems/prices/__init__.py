"""What satellites, stations and contacts cost."""
