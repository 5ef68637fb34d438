# The full size: config/config.yaml as it stands.
{}
