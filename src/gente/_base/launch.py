"""The environment variables through which `./run` and `gente replicate` speak to the workflow."""

FOLDER_VARIABLE = "GENTE_WORKING_FOLDER"  # where the user typed the command
INSTALL_VARIABLE = "GENTE_INSTALL_R"  # set if the workflow may install R
