site_name: Lab
plugins: [search, netfig]
