"""What a user asks for: each module joins the layers below into one job."""
