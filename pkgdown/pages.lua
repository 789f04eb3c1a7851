-- A pandoc filter that readies the README and docs/*.md, written for GitHub, for the top folder of the site.

-- The site has no source files to link to.
function Link(link)
  if link.target:match("^%.%./") then
    return link.content
  end
  if not link.target:match("^%a+:") then
    link.target = link.target:gsub("^docs/", ""):gsub("%.md%f[#\0]", ".html")
  end
  return link
end

function Image(image)
  image.src = image.src:gsub("^docs/", "")
  return image
end

-- pkgdown would turn an equation into plain HTML, so it goes through untouched, for KaTeX.
function Math(math)
  local text = math.text:gsub("%s+", " "):gsub("[&<]", { ["&"] = "&amp;", ["<"] = "&lt;" })
  local form = math.mathtype == "DisplayMath" and "\\[%s\\]" or "\\(%s\\)"
  return pandoc.RawInline("html", form:format(text))
end
