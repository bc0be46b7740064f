import { render } from 'preact';
import './base.css';
import { App } from './frame/app.js';
import { applyTheme } from './frame/theme.js';

applyTheme();
render(<App />, document.body.appendChild(document.createElement('div')));
